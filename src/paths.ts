import { join } from 'node:path';

/** A file that ships with the package, such as `views`. The same from `src` and from `dist`. */
export function packagePath(...parts: string[]): string {
  return join(import.meta.dirname, '..', ...parts);
}
