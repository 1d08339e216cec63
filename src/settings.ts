import { existsSync } from "node:fs";
import { join } from "node:path";
import type { BigQuerySettings } from "./bigquery";
import type { MetadataSettings } from "./bigquery/metadata-server";

export type Environment = Readonly<Record<string, string | undefined>>;

export interface SecretSettings {
  /** The tokens themselves. If set, even to nothing, Secret Manager is not called. */
  tokens: string | undefined;
  /** The path of the tokens, as Cloud Run mounts a secret. If set, Secret Manager is not called. */
  file: string | undefined;
  /** In Secret Manager, if one is named. */
  name: string | undefined;
  project: string | undefined;
  emulatorHost: string | undefined;
}

export const DEFAULT_SECRET = "LOOKER_SECRET";

export interface Settings {
  configPath: string;
  /** One of the configuration's `environments`. */
  environment: string | undefined;
  /** With no slash at the end. */
  publicUrl: string | undefined;
  webhookToken: string | undefined;
  /** Returns the URL in the variable that a `notify` names. */
  chatUrl(variable: string): string | undefined;
  secret: SecretSettings;
  bigquery: BigQuerySettings;
  /** For `dev`. */
  port: string | undefined;
  runByNpm: boolean;
  /** Set by Cloud Run for a function. */
  functionTarget: string | undefined;
}

/** The one place that gives meaning to environment variables. A blank one counts as unset. */
export function readSettings(env: Environment = process.env): Settings {
  const value = (name: string): string | undefined => env[name]?.trim() || undefined;
  const host = (name: string): string | undefined => value(name)?.replace(/^https?:\/\/|\/+$/g, "");
  const project = value("GOOGLE_CLOUD_PROJECT");
  const restHost = host("BIGQUERY_EMULATOR_HOST");
  return {
    configPath: value("HUB_CONFIG") ?? "hub.yaml",
    environment: value("HUB_ENV"),
    publicUrl: value("CALLBACK_URL_PREFIX")?.replace(/\/+$/, ""),
    webhookToken: value("LOOKER_WEBHOOK_TOKEN"),
    chatUrl: value,
    secret: {
      tokens: env.LOOKER_SECRET,
      name: value("LOOKER_SECRET_NAME"),
      file: value("LOOKER_SECRET_FILE"),
      project,
      emulatorHost: host("SECRET_MANAGER_EMULATOR_HOST"),
    },
    bigquery: {
      project,
      storageEndpoint: host("BIGQUERY_STORAGE_ENDPOINT"),
      storageEmulatorHost: host("BIGQUERY_STORAGE_EMULATOR_HOST"),
      restEmulatorUrl: restHost && `http://${restHost}`,
      metadata: metadataSettings(value),
    },
    port: value("PORT"),
    runByNpm: value("npm_lifecycle_event") !== undefined,
    functionTarget: value("FUNCTION_TARGET"),
  };
}

/** Variables under which google-auth-library may sign in another way, or find another project. */
const LIBRARY_VARIABLES = [
  ...["GOOGLE_APPLICATION_CREDENTIALS", "google_application_credentials", "CLOUDSDK_CONFIG", "GCE_METADATA_IP"],
  ...["GCLOUD_PROJECT", "gcloud_project", "google_cloud_project"],
];

/** Undefined unless this is Cloud Run, and nothing points to other credentials than the service's own. */
function metadataSettings(value: (name: string) => string | undefined): MetadataSettings | undefined {
  if (!value("K_SERVICE") || LIBRARY_VARIABLES.some(value)) return undefined;
  if ((value("METADATA_SERVER_DETECTION") ?? "assume-present") !== "assume-present") return undefined;
  const home = value("HOME");
  if (home && existsSync(join(home, ".config/gcloud/application_default_credentials.json"))) return undefined;
  const host = value("GCE_METADATA_HOST") ?? "169.254.169.254";
  if (host.includes("/")) return undefined;
  return { url: `http://${host}`, quotaProject: value("GOOGLE_CLOUD_QUOTA_PROJECT") };
}
