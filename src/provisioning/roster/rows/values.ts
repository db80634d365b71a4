import { readEmail } from '../../../accounts/names.ts';
import { readPhone } from '../../../accounts/phone.ts';
import type { Config } from '../../../config/schema.ts';
import { keyword, keywords, quoted } from './text.ts';

export type Reading<Value> = { value: Value } | { problem: string };

const ACTIVE = `active, a, yes, y, true, 1, current, employed, employee, hired, rehired, live, enabled, working,
  starter, new starter, new hire, onboarding, probation, notice, notice period, on notice, full time, part time,
  permanent, temporary, fixed term, casual, contractor, leave, on leave, leave of absence, maternity,
  maternity leave, paternity leave, parental leave, sick, sick leave, aktiv, actif, activo, actief, ja, oui, sí`;
const LEFT = `left, leaver, inactive, not active, i, t, no, n, false, 0, terminated, term, termed, former,
  ex employee, resigned, retired, dismissed, redundant, deceased, separated, ended, exited, disabled, deactivated,
  suspended, archived, inaktiv, ausgetreten, inactif, sorti, inactivo, baja, inactief, nein, non`;

export function statusReader(own: Config['roster']['statuses']): (text: string) => Reading<boolean> {
  const meaning = (words: string[], active: boolean) => words.map((word) => [keyword(word), active] as const);
  const statuses = new Map([
    ...meaning(keywords(ACTIVE), true),
    ...meaning(keywords(LEFT), false),
    ...meaning(own.active, true),
    ...meaning(own.left, false),
  ]);
  return (text) => {
    const value = statuses.get(keyword(text));
    if (value !== undefined) return { value };
    return {
      problem: `The status ${quoted(text)} is not known. Add it to roster.statuses, as active or left.`,
    };
  };
}

export function readId(text: string): Reading<string> {
  const id = text.normalize('NFKC');
  if (/^\d([.,]\d+)?e\+\d+$/i.test(id)) {
    return { problem: `A spreadsheet has rounded the id ${quoted(id)}. Format the column as text.` };
  }
  return { value: id.replace(/^(\d+)\.0$/, '$1') };
}

export function readMobile(text: string, region?: string): Reading<string> {
  const reading = readPhone(text, region);
  return 'number' in reading ? { value: reading.number } : { problem: `${quoted(text)}: ${reading.message}` };
}

export function readAddress(text: string): Reading<string> {
  const value = readEmail(text.replace(/^[^<@]*<(.*)>$|^mailto:/i, '$1'));
  return value ? { value } : { problem: `${quoted(text)} is not an email address.` };
}

export function readRoles(text: string): Reading<string[]> {
  return { value: text.split(/ ?[,;|] ?/).filter(Boolean) };
}
