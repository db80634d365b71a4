import type { Clock } from '../clock.ts';
import type { Config } from '../config/schema.ts';
import type { Audit } from '../events/audit.ts';
import type { Database } from '../storage/database.ts';

/** All that the functions of this folder need. */
export interface Records {
  config: Config;
  clock: Clock;
  db: Database;
  audit: Audit;
}
