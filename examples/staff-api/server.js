import express from 'express';
import { createGuard } from 'lanyard-guard';

const guard = createGuard({
  issuer: process.env.LANYARD_ISSUER ?? 'http://localhost:3000',
  audience: 'https://api.harbour.example',
  clientId: 'staff-api',
  clientSecret: process.env.STAFF_API_SECRET,
});
await guard.ready();

const pushTokens = new Map();
const app = express();

// A new starter's phone can ask to be told when HR has added its number.
app.post('/push-registrations', guard.express({ allowPending: true }), express.json(), (req, res) => {
  if (typeof req.body?.token !== 'string') return res.status(400).json({ error: 'token must be a string' });
  pushTokens.set(res.locals.caller.sub, req.body.token);
  res.status(204).end();
});

app.get('/shifts', guard.express({ all: ['employee:full'] }), (_req, res) => {
  res.json([{ ward: 'Quayside', starts: '07:00', ends: '15:00' }]);
});

app.get('/staff/:id', guard.express({ when: (caller, req) => caller.sub === req.params.id }), (_req, res) => {
  const { sub, phoneNumber } = res.locals.caller;
  res.json({ id: sub, phone_number: phoneNumber, push: pushTokens.has(sub) });
});

const server = app.listen(Number(process.env.API_PORT ?? 4000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`The staff API is at http://127.0.0.1:${server.address().port}`);
});
