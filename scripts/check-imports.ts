// Imports must follow the order of the table in docs/architecture.md. Run it from the root of the checkout.
import { globSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';

const TABLE = 'docs/architecture.md';
/** Only a type, which names the parts of every layer. */
const CORE = 'src/core.ts';
const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*'(\.\.?\/[^']*)'/g;

const section = /^## Where things are$(.*?)^## /ms.exec(readFileSync(TABLE, 'utf8'))?.[1] ?? '';
const layers = section.match(/(?<=^\| (?:`[^`]+`, )*`)[^`,]+(?=`)/gm) ?? [];
const rank = (file: string): number => layers.findIndex((layer) => file.startsWith(layer));

function* faults(file: string): Generator<string> {
  if (rank(file) < 0) return yield `${file} is in no row of the table.`;
  for (const [, specifier = ''] of readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)) {
    const target = posix.join(posix.dirname(file), specifier);
    if (target !== CORE && rank(target) < rank(file))
      yield `${file} imports ${target}, which is not below it.`;
  }
}

const found = globSync(['src/**/*.ts', 'guard/src/**/*.ts'])
  .map((file) => file.replaceAll(sep, '/'))
  .filter((file) => file !== CORE)
  .toSorted()
  .flatMap((file) => [...faults(file)]);

if (found.length > 0) {
  console.error(`${found.join('\n')}\nSee "Where things are" in ${TABLE}.`);
  process.exitCode = 1;
}
