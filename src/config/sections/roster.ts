import { z } from 'zod';

export const rosterSettings = {
  roster: z.strictObject({}).prefault({}),
};
