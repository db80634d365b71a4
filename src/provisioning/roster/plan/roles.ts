import type { Config } from '../../../config/schema.ts';
import { quoted } from '../rows/text.ts';
import { ROSTER, type Entry, type Report } from './entry.ts';

/** Every role by name, and whether it has any of Lanyard's own permissions. */
export type KnownRoles = Map<string, { privileged: boolean }>;

/** Sets the roles that the roster gives a person, and takes back only those that it gave. */
export function roleAssigner(settings: Config['roster'], known: KnownRoles, report: Report) {
  const spellings = new Map([...known.keys()].map((name) => [name.toLowerCase(), name]));
  const allowed = new Set([...settings.roles, ...settings.privileged_roles]);
  const mayGive = (role: string) => allowed.has(role) || !known.get(role)?.privileged;

  return ({ row, account, after }: Entry, isReturning: boolean): void => {
    const named = row?.roles?.flatMap((typed) => {
      const role = known.has(typed) ? typed : spellings.get(typed.toLowerCase());
      if (role && mayGive(role)) return role;
      const why = role
        ? 'has Lanyard’s own permissions and is not in roster.privileged_roles'
        : 'does not exist';
      report(row, `The role ${quoted(typed)} ${why}, so it is not given.`);
      return [];
    });
    const { [ROSTER]: before, ...otherSources } = account?.roleSources ?? {};
    const given = [...new Set(named || !before ? [...settings.roles, ...(named ?? [])] : before)];
    const fromElsewhere = Object.values(otherSources).flat();
    // Being listed again is the file's doing, so it must not bring back what a file cannot give.
    const stays = (role: string) =>
      (!isReturning || mayGive(role)) &&
      (given.includes(role) || !before?.includes(role) || fromElsewhere.includes(role));
    const held = account?.roles ?? [];
    // An operator may have taken away a role that the roster gave earlier.
    const added = given.filter((role) => !held.includes(role) && (isReturning || !before?.includes(role)));

    after.roles = [...held, ...added].filter(stays);
    // A role that an operator gave first remains theirs to take away.
    const own = given.filter((role) => before?.includes(role) || !held.includes(role));
    after.roleSources = { ...otherSources, [ROSTER]: own.sort() };
  };
}
