import { z } from 'zod';

export const brandingSettings = {
  branding: z.strictObject({}).prefault({}),
};
