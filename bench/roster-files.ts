import writeXlsx from 'write-excel-file/node';

const HEADER =
  'Employee ID,First name,Last name,Mobile,Email,Department,Manager ID,Status,Start date,End date';

/** Numbers that reach nobody: the fictional 555 01xx of each area code, and past 80,000 an exchange that cannot exist. */
function mobile(n: number) {
  const area = 200 + Math.floor(n / 100);
  return area < 1000
    ? `+1 ${area} 555 01${String(n % 100).padStart(2, '0')}`
    : `+1 ${area - 800} 155 01${String(n % 100).padStart(2, '0')}`;
}

function rows(people: number, department: string) {
  const id = (n: number) => String(n).padStart(7, '0');
  const staff = Array.from({ length: people }, (_, n) => [
    id(n),
    `Zoë${n % 977}`,
    `Muñoz-${n}`,
    mobile(n),
    `person${n}@harbour.example`,
    `${department} ${n % 40}`,
    id(Math.floor(n / 12)),
    'Active',
    `${1 + (n % 12)}/${1 + (n % 28)}/${2001 + (n % 23)}`,
    n % 10 === 0 ? '12/31/2099' : '',
  ]);
  return [HEADER.split(','), ...staff];
}

export function rosterCsv(people: number, department = 'Ward') {
  return Buffer.from(rows(people, department).join('\r\n'));
}

export function rosterXlsx(people: number, department = 'Ward') {
  return writeXlsx(rows(people, department)).toBuffer();
}
