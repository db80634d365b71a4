import { z } from 'zod';

/** One form for a username or an email address, however it was typed. */
export function foldName(typed: string): string {
  return typed
    .normalize('NFKC')
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .trim()
    .toLowerCase()
    .normalize('NFKC');
}

const emailAddress = z.email({
  pattern: /^[^\s\p{C}@,;:<>()[\]\\"]{1,64}@(?:[\p{L}\p{N}-]+\.)+[\p{L}\p{N}-]+$/u,
});

/** The folded address, if the text is one. */
export function readEmail(typed: string): string | undefined {
  const address = foldName(typed);
  return address.length <= 254 && emailAddress.safeParse(address).success ? address : undefined;
}

/** Lower case without accents: the form of the `search` column and of what is looked for in it. */
export function searchText(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().replace(/\s+/g, ' ').trim();
}
