import type { Config } from '../../../config/schema.ts';

/** So few may always leave, however small the staff. */
const ALWAYS_ALLOWED = 3;

interface Losses {
  /** How many the roster answered for before the import. */
  staff: number;
  leavers: number;
  /** People who stay but whose number is gone, which shuts them out just as well. */
  numbers: number;
  /** People who have access and whose start date moves into the future, as when the wrong column is read. */
  postponed: number;
}

/** Why the import looks like a cut-off or filtered export, if it does. */
export function brakeReason(losses: Losses, maxLeavers: Config['roster']['max_leavers']): string | undefined {
  const { staff, leavers, numbers, postponed } = losses;
  const limit = typeof maxLeavers === 'number' ? maxLeavers : (staff * Number.parseFloat(maxLeavers)) / 100;
  const isTooMany = (people: number) => people > Math.max(limit, ALWAYS_ALLOWED);
  const share = (people: number) =>
    `${people} of ${staff} people, more than the ${maxLeavers} that roster.max_leavers allows`;

  if (leavers > 0 && leavers === staff) {
    return `This import would remove everyone: ${staff} ${staff === 1 ? 'person' : 'people'}.`;
  }
  if (isTooMany(leavers)) return `This import would remove ${share(leavers)}.`;
  if (isTooMany(numbers)) return `This import would remove the mobile numbers of ${share(numbers)}.`;
  if (isTooMany(postponed)) return `This import would give a future start date to ${share(postponed)}.`;
  return undefined;
}
