name: Harbour Care
region: GB
clients:
  - client_id: staff-app
    type: native
    grant_types: [passwordless, refresh_token]
    audiences: [https://api.harbour.example]
    allow_pending: true
    access_token_lifetime: 24h
  - client_id: staff-api
    type: service
    client_secret: ${STAFF_API_SECRET}
    audiences: [urn:lanyard:api]
    permissions: [lanyard:revocations:read]
