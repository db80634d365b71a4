-- CreateSchema
CREATE SCHEMA IF NOT EXISTS "public";

-- CreateTable
CREATE TABLE "accounts" (
    "id" TEXT NOT NULL,
    "source" TEXT NOT NULL,
    "pending" BOOLEAN NOT NULL DEFAULT false,
    "employee_id" TEXT,
    "name" TEXT,
    "given_name" TEXT,
    "family_name" TEXT,
    "department" TEXT,
    "manager_id" TEXT,
    "phone_number" TEXT,
    "phone_verified" BOOLEAN NOT NULL DEFAULT true,
    "email" TEXT,
    "email_verified" BOOLEAN NOT NULL DEFAULT true,
    "username" TEXT,
    "approved_until" TIMESTAMPTZ(3),
    "replaced_number" TEXT,
    "roles" TEXT[],
    "role_sources" JSONB NOT NULL DEFAULT '{}',
    "disabled_at" TIMESTAMPTZ(3),
    "left_at" TIMESTAMPTZ(3),
    "starts_at" TIMESTAMPTZ(3),
    "ends_at" TIMESTAMPTZ(3),
    "epoch" INTEGER NOT NULL DEFAULT 0,
    "revision" INTEGER NOT NULL DEFAULT 0,
    "search" TEXT NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "updated_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "accounts_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "identities" (
    "provider" TEXT NOT NULL,
    "uid" TEXT NOT NULL,
    "account_id" TEXT NOT NULL,
    "label" TEXT,
    "tokens" TEXT,
    "added_with" TEXT,
    "suspended_at" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "last_used_at" TIMESTAMPTZ(3),

    CONSTRAINT "identities_pkey" PRIMARY KEY ("provider","uid")
);

-- CreateTable
CREATE TABLE "credentials" (
    "id" TEXT NOT NULL,
    "account_id" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "secret" TEXT NOT NULL,
    "counter" BIGINT NOT NULL DEFAULT 0,
    "label" TEXT,
    "data" JSONB NOT NULL DEFAULT '{}',
    "added_with" TEXT,
    "suspended_at" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "last_used_at" TIMESTAMPTZ(3),

    CONSTRAINT "credentials_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "consents" (
    "account_id" TEXT NOT NULL,
    "client_id" TEXT NOT NULL,
    "scopes" TEXT[],

    CONSTRAINT "consents_pkey" PRIMARY KEY ("account_id","client_id")
);

-- CreateTable
CREATE TABLE "links" (
    "hash" TEXT NOT NULL,
    "purpose" TEXT NOT NULL,
    "account_id" TEXT,
    "epoch" INTEGER NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "links_pkey" PRIMARY KEY ("hash")
);

-- CreateTable
CREATE TABLE "roles" (
    "name" TEXT NOT NULL,
    "permissions" TEXT[],
    "second_factor" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "roles_pkey" PRIMARY KEY ("name")
);

-- CreateTable
CREATE TABLE "clients" (
    "id" TEXT NOT NULL,
    "settings" JSONB NOT NULL,
    "secret_hash" TEXT,
    "previous_secret_hash" TEXT,
    "previous_secret_until" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "clients_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "approval_requests" (
    "secret_hash" TEXT NOT NULL,
    "code_hash" TEXT NOT NULL,
    "code" TEXT NOT NULL,
    "pending_id" TEXT NOT NULL,
    "number" TEXT NOT NULL,
    "proved_at" TIMESTAMPTZ(3) NOT NULL,
    "device" TEXT,
    "client_id" TEXT NOT NULL,
    "scope" TEXT,
    "audience" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,
    "account_id" TEXT,
    "epoch" INTEGER,

    CONSTRAINT "approval_requests_pkey" PRIMARY KEY ("secret_hash")
);

-- CreateTable
CREATE TABLE "deliveries" (
    "id" BIGSERIAL NOT NULL,
    "message_id" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "receiver" TEXT NOT NULL,
    "event_type" TEXT NOT NULL,
    "payload" TEXT,
    "state" TEXT NOT NULL DEFAULT 'pending',
    "attempts" INTEGER NOT NULL DEFAULT 0,
    "turn" INTEGER NOT NULL DEFAULT 0,
    "result" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "last_attempt_at" TIMESTAMPTZ(3),
    "next_attempt_at" TIMESTAMPTZ(3),

    CONSTRAINT "deliveries_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "audit_events" (
    "id" BIGSERIAL NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,
    "type" TEXT NOT NULL,
    "actor_kind" TEXT NOT NULL,
    "actor_id" TEXT,
    "account_id" TEXT,
    "client_id" TEXT,
    "ip" TEXT,
    "data" JSONB NOT NULL DEFAULT '{}',
    "outbox" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "audit_events_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "revocations" (
    "id" BIGSERIAL NOT NULL,
    "kind" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    "threshold" BIGINT,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,
    "xid" xid8 NOT NULL DEFAULT pg_current_xact_id(),

    CONSTRAINT "revocations_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "imported_users" (
    "id" TEXT NOT NULL,
    "account_id" TEXT,
    "profile_digest" TEXT,
    "password_digest" TEXT,
    "roles" TEXT[] DEFAULT ARRAY[]::TEXT[],

    CONSTRAINT "imported_users_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "messages" (
    "id" TEXT NOT NULL,
    "channel" TEXT NOT NULL,
    "recipient" TEXT NOT NULL,
    "account_id" TEXT,
    "client_id" TEXT,
    "purpose" TEXT NOT NULL,
    "sender" TEXT,
    "provider_id" TEXT,
    "state" TEXT NOT NULL,
    "reason" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "messages_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "message_counts" (
    "day" DATE NOT NULL,
    "channel" TEXT NOT NULL,
    "sent" INTEGER NOT NULL,
    "strangers" INTEGER NOT NULL,

    CONSTRAINT "message_counts_pkey" PRIMARY KEY ("day","channel")
);

-- CreateTable
CREATE TABLE "roster_imports" (
    "id" BIGSERIAL NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,
    "actor_kind" TEXT NOT NULL,
    "actor_id" TEXT,
    "file_name" TEXT,
    "forced" BOOLEAN NOT NULL,
    "joined" INTEGER NOT NULL,
    "changed" INTEGER NOT NULL,
    "left" INTEGER NOT NULL,
    "returned" INTEGER NOT NULL,
    "unchanged" INTEGER NOT NULL,
    "problems" INTEGER NOT NULL,
    "report" JSONB NOT NULL,

    CONSTRAINT "roster_imports_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "roster_marked_left" (
    "account_id" TEXT NOT NULL,

    CONSTRAINT "roster_marked_left_pkey" PRIMARY KEY ("account_id")
);

-- CreateTable
CREATE TABLE "scim_users" (
    "account_id" TEXT NOT NULL,
    "position" BIGSERIAL NOT NULL,
    "name_key" TEXT NOT NULL,
    "external_id" TEXT,
    "email_keys" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "manager_key" TEXT,
    "resource" JSONB NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "updated_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "scim_users_pkey" PRIMARY KEY ("account_id")
);

-- CreateTable
CREATE TABLE "scim_groups" (
    "id" TEXT NOT NULL,
    "position" BIGSERIAL NOT NULL,
    "name_key" TEXT NOT NULL,
    "external_id" TEXT,
    "resource" JSONB NOT NULL,
    "roles" TEXT[],
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "updated_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "scim_groups_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "scim_members" (
    "group_id" TEXT NOT NULL,
    "account_id" TEXT NOT NULL,
    "display" TEXT,

    CONSTRAINT "scim_members_pkey" PRIMARY KEY ("group_id","account_id")
);

-- CreateTable
CREATE TABLE "scim_roles_due" (
    "account_id" TEXT NOT NULL,

    CONSTRAINT "scim_roles_due_pkey" PRIMARY KEY ("account_id")
);

-- CreateTable
CREATE TABLE "device_sessions" (
    "id" TEXT NOT NULL,
    "account_id" TEXT NOT NULL,
    "client_id" TEXT NOT NULL,
    "browser_session_id" TEXT,
    "scope" TEXT NOT NULL,
    "audience" TEXT NOT NULL,
    "evidence" JSONB NOT NULL,
    "generation" INTEGER NOT NULL DEFAULT 0,
    "device" TEXT,
    "ip" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "refreshed_at" TIMESTAMPTZ(3) NOT NULL,
    "expires_at" TIMESTAMPTZ(3),
    "tokens_expire_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "device_sessions_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "browser_sessions" (
    "id" TEXT NOT NULL,
    "account_id" TEXT NOT NULL,
    "evidence" JSONB NOT NULL,
    "device" TEXT,
    "ip" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "browser_sessions_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "system_values" (
    "name" TEXT NOT NULL,
    "value" JSONB NOT NULL,

    CONSTRAINT "system_values_pkey" PRIMARY KEY ("name")
);

-- CreateTable
CREATE TABLE "short_lived" (
    "key" TEXT NOT NULL,
    "value" TEXT,
    "count" INTEGER NOT NULL DEFAULT 0,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "short_lived_pkey" PRIMARY KEY ("key")
);

-- CreateTable
CREATE TABLE "periodic_tasks" (
    "name" TEXT NOT NULL,
    "due_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "periodic_tasks_pkey" PRIMARY KEY ("name")
);

-- CreateTable
CREATE TABLE "signing_keys" (
    "kid" TEXT NOT NULL,
    "alg" TEXT NOT NULL,
    "private_jwk" TEXT NOT NULL,
    "signs_from" TIMESTAMPTZ(3) NOT NULL,
    "keep_until" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "signing_keys_pkey" PRIMARY KEY ("kid")
);

-- CreateTable
CREATE TABLE "jobs" (
    "id" BIGSERIAL NOT NULL,
    "queue" TEXT NOT NULL,
    "group_name" TEXT NOT NULL DEFAULT '',
    "data" JSONB NOT NULL,
    "run_at" TIMESTAMPTZ(3) NOT NULL,
    "attempts" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "jobs_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "upstream_sessions" (
    "id" TEXT NOT NULL,
    "account_id" TEXT NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "upstream_sessions_pkey" PRIMARY KEY ("id")
);

-- CreateIndex
CREATE UNIQUE INDEX "accounts_employee_id_key" ON "accounts"("employee_id");

-- CreateIndex
CREATE UNIQUE INDEX "accounts_phone_number_key" ON "accounts"("phone_number");

-- CreateIndex
CREATE UNIQUE INDEX "accounts_email_key" ON "accounts"("email");

-- CreateIndex
CREATE UNIQUE INDEX "accounts_username_key" ON "accounts"("username");

-- CreateIndex
CREATE INDEX "accounts_manager_id_idx" ON "accounts"("manager_id");

-- CreateIndex
CREATE INDEX "accounts_search_idx" ON "accounts"("search", "id", "pending", "disabled_at", "left_at", "starts_at", "ends_at");

-- CreateIndex
CREATE INDEX "accounts_left_at_ends_at_idx" ON "accounts"("left_at", "ends_at");

-- CreateIndex
CREATE INDEX "accounts_approved_until_idx" ON "accounts"("approved_until") WHERE ("approved_until" IS NOT NULL);

-- CreateIndex
CREATE INDEX "accounts_pending_idx" ON "accounts"("search", "id") WHERE ("pending" = true);

-- CreateIndex
CREATE INDEX "accounts_roles_idx" ON "accounts" USING GIN ("roles");

-- CreateIndex
CREATE UNIQUE INDEX "accounts_id_epoch_revision_key" ON "accounts"("id", "epoch", "revision");

-- CreateIndex
CREATE INDEX "identities_account_id_idx" ON "identities"("account_id");

-- CreateIndex
CREATE INDEX "credentials_account_id_idx" ON "credentials"("account_id");

-- CreateIndex
CREATE UNIQUE INDEX "credentials_kind_key_key" ON "credentials"("kind", "key");

-- CreateIndex
CREATE INDEX "links_account_id_idx" ON "links"("account_id");

-- CreateIndex
CREATE UNIQUE INDEX "approval_requests_code_hash_key" ON "approval_requests"("code_hash");

-- CreateIndex
CREATE INDEX "approval_requests_expires_at_idx" ON "approval_requests"("expires_at");

-- CreateIndex
CREATE INDEX "deliveries_state_id_idx" ON "deliveries"("state", "id");

-- CreateIndex
CREATE INDEX "deliveries_receiver_id_idx" ON "deliveries"("receiver", "id");

-- CreateIndex
CREATE INDEX "deliveries_created_at_idx" ON "deliveries"("created_at");

-- CreateIndex
CREATE INDEX "audit_events_at_id_idx" ON "audit_events"("at", "id");

-- CreateIndex
CREATE INDEX "audit_events_type_at_id_idx" ON "audit_events"("type", "at", "id");

-- CreateIndex
CREATE INDEX "audit_events_account_id_id_idx" ON "audit_events"("account_id", "id");

-- CreateIndex
CREATE INDEX "audit_events_actor_id_at_id_idx" ON "audit_events"("actor_id", "at", "id") WHERE ("actor_id" IS NOT NULL);

-- CreateIndex
CREATE INDEX "audit_events_outbox_idx" ON "audit_events"("id") WHERE ("outbox" = true);

-- CreateIndex
CREATE INDEX "revocations_subject_idx" ON "revocations"("subject");

-- CreateIndex
CREATE INDEX "revocations_expires_at_idx" ON "revocations"("expires_at");

-- CreateIndex
CREATE INDEX "revocations_xid_idx" ON "revocations"("xid");

-- CreateIndex
CREATE INDEX "messages_created_at_idx" ON "messages"("created_at");

-- CreateIndex
CREATE INDEX "messages_recipient_created_at_idx" ON "messages"("recipient", "created_at");

-- CreateIndex
CREATE UNIQUE INDEX "scim_users_position_key" ON "scim_users"("position");

-- CreateIndex
CREATE UNIQUE INDEX "scim_users_name_key_key" ON "scim_users"("name_key");

-- CreateIndex
CREATE INDEX "scim_users_external_id_idx" ON "scim_users"("external_id");

-- CreateIndex
CREATE INDEX "scim_users_email_keys_idx" ON "scim_users" USING GIN ("email_keys");

-- CreateIndex
CREATE INDEX "scim_users_manager_key_idx" ON "scim_users"("manager_key");

-- CreateIndex
CREATE UNIQUE INDEX "scim_groups_position_key" ON "scim_groups"("position");

-- CreateIndex
CREATE UNIQUE INDEX "scim_groups_name_key_key" ON "scim_groups"("name_key");

-- CreateIndex
CREATE INDEX "scim_groups_external_id_idx" ON "scim_groups"("external_id");

-- CreateIndex
CREATE INDEX "scim_members_account_id_idx" ON "scim_members"("account_id");

-- CreateIndex
CREATE INDEX "device_sessions_account_id_idx" ON "device_sessions"("account_id");

-- CreateIndex
CREATE INDEX "device_sessions_browser_session_id_idx" ON "device_sessions"("browser_session_id");

-- CreateIndex
CREATE INDEX "device_sessions_expires_at_idx" ON "device_sessions"("expires_at");

-- CreateIndex
CREATE INDEX "browser_sessions_account_id_idx" ON "browser_sessions"("account_id");

-- CreateIndex
CREATE INDEX "browser_sessions_expires_at_idx" ON "browser_sessions"("expires_at");

-- CreateIndex
CREATE INDEX "jobs_queue_group_name_run_at_idx" ON "jobs"("queue", "group_name", "run_at");

-- CreateIndex
CREATE INDEX "upstream_sessions_expires_at_idx" ON "upstream_sessions"("expires_at");

-- AddForeignKey
ALTER TABLE "identities" ADD CONSTRAINT "identities_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "credentials" ADD CONSTRAINT "credentials_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "consents" ADD CONSTRAINT "consents_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "links" ADD CONSTRAINT "links_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "scim_users" ADD CONSTRAINT "scim_users_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "scim_members" ADD CONSTRAINT "scim_members_group_id_fkey" FOREIGN KEY ("group_id") REFERENCES "scim_groups"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "scim_members" ADD CONSTRAINT "scim_members_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "scim_users"("account_id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "device_sessions" ADD CONSTRAINT "device_sessions_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "browser_sessions" ADD CONSTRAINT "browser_sessions_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;
