import { z } from 'zod';

export const messagingSettings = {
  sms: z.strictObject({}).prefault({}),
};
