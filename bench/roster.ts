// npm run bench:roster -- [ROWS...]: time and memory of imports through the API, by default at 10,000 and 100,000 rows.
import { globSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rosterCsv, rosterXlsx } from './roster-files.ts';
import { buildPackage, startLanyard } from './speed/lanyard.ts';
import { memory } from './speed/processes.ts';

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [10_000, 100_000];

await using undo = new AsyncDisposableStack();
const scratch = undo.adopt(mkdtempSync(join(tmpdir(), 'lanyard-bench-')), (path) =>
  rmSync(path, { recursive: true }),
);
const launcher = buildPackage(scratch);

async function measure(lanyard, file: Buffer, outcome: string, people: number) {
  const [pidFile] = globSync(join(lanyard.dataDir, '**/postmaster.pid'));
  const postgres = Number.parseInt(readFileSync(pidFile, 'utf8'));
  const peak = { all: 0, own: 0 };
  const sampler = setInterval(() => {
    const all = memory(lanyard.pid, postgres);
    peak.all = Math.max(peak.all, all);
    peak.own = Math.max(peak.own, all - memory(postgres));
  }, 250);
  const start = performance.now();
  const report = await lanyard.importRoster(file).finally(() => clearInterval(sampler));
  if (report[outcome] !== people || report.problem_count > 0) {
    throw new Error(`${report[outcome]} ${outcome}, ${report.problem_count} problems`);
  }
  return {
    seconds: Number(((performance.now() - start) / 1000).toFixed(1)),
    'peak MB (PSS)': Math.round(peak.own),
    'with PostgreSQL': Math.round(peak.all),
  };
}

for (const rows of sizes) {
  const [csv, moved, workbook] = [rosterCsv(rows), rosterCsv(rows, 'Wing'), await rosterXlsx(rows, 'Wing')];
  // The one account that it starts with is the first row's.
  await using lanyard = await startLanyard({ launcher, scratch, accounts: 1, alg: 'RS256', workers: 1 });
  console.log(`${rows.toLocaleString('en')} rows`);
  console.table({
    'everyone joins': await measure(lanyard, csv, 'joined', rows - 1),
    unchanged: await measure(lanyard, csv, 'unchanged', rows),
    'everyone changes': await measure(lanyard, moved, 'changed', rows),
    'unchanged, as xlsx': await measure(lanyard, workbook, 'unchanged', rows),
  });
}
