import { z } from 'zod';

export const passwordSettings = {
  passwords: z.strictObject({}).prefault({}),
};
