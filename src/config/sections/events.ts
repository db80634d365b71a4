import { z } from 'zod';

export const eventSettings = {
  webhooks: z.array(z.strictObject({ url: z.string() })).default([]),
};
