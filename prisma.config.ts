import { defineConfig } from 'prisma/config';

export default defineConfig({
  schema: 'prisma/schema',
  migrations: { path: 'prisma/migrations' },
  // Only `prisma migrate` connects; the server applies migrations itself.
  datasource: { url: process.env.DATABASE_URL ?? 'postgresql://localhost/lanyard' },
});
