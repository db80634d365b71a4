import assert from 'node:assert/strict';
import type { Site } from '../../test/support/site.ts';

const AREA_CODES = [202, 212, 213, 305, 312];

export const NUMBERS = AREA_CODES.flatMap((area) =>
  Array.from({ length: 100 }, (_, n) => `+1${area}55501${String(n).padStart(2, '0')}`),
);

/** Everyone with a phone, and then that many more who have none. */
function roster(more = 0, department = 'Care') {
  const rows = Array.from(
    { length: NUMBERS.length + more },
    (_, n) => `E${n},Employee ${n},${NUMBERS[n] ?? ''},e${n}@harbour.example,${department}`,
  );
  return ['Employee ID,Name,Mobile,Email,Department', ...rows].join('\n');
}

export const importRoster = (site: Site, more?: number, department?: string) =>
  site.api('/api/roster', 'text/csv', roster(more, department));

export async function hireStaff(site: Site) {
  const { status, body } = await importRoster(site);
  assert.equal(status, 200, JSON.stringify(body));
}
