import { stringify } from "yaml";
import { findZone } from "../bigquery/values/times/zones";
import { quoted } from "../common/wording";
import type { HubConfig } from "./model";
import { actionAt } from "./reading/actions";
import { camelCased } from "./reading/camel-case";
import { checkSharedComputed } from "./reading/computed";
import { checkOperations, checkSharedTables } from "./reading/edits";
import { environmentAt, unknownEnvironment } from "./reading/environments";
import { checkSharedFollowing } from "./reading/following";
import { ConfigPlace } from "./reading/place";
import { readYamlText, shaped } from "./reading/yaml-file";
import { YamlSource } from "./reading/yaml-source";
import { hubShape, type WrittenHub } from "./shape";
import { withSharedEmailColumns } from "./shared-emails";

/** `environment` is one of the file's `environments`, whose datasets then take the place of the actions' own. */
export function loadConfig(file: string, environment?: string): HubConfig {
  const advice = 'Run "looker-writeback init" to make one, or set HUB_CONFIG to its path.';
  return parseConfig(readYamlText(file, advice), file, environment);
}

/** Reads a configuration from an object that has the same keys as hub.yaml. */
export function configFromObject(written: object, environment?: string): HubConfig {
  return parseConfig(stringify(written), "config", environment);
}

export function parseConfig(text: string, file: string, environment?: string): HubConfig {
  const source = new YamlSource(text, file);
  const top = new ConfigPlace();
  const config = hubAt(top, shaped(source, hubShape), environment);
  if (top.mistakes.length > 0) throw source.refusal(top.mistakes);
  return config;
}

function hubAt(top: ConfigPlace, written: WrittenHub, chosen: string | undefined): HubConfig {
  const zoneAndLocale = {
    timeZone: zoneAt(top.at("time_zone"), written.time_zone),
    locale: localeAt(top.at("locale"), written.locale),
  };
  const actions = withSharedEmailColumns(
    written.actions.map((action, index) => actionAt(top.at("actions", index), action, zoneAndLocale)),
  );
  if (actions.length === 0) top.at("actions").report("There are no actions. Add one with a name and a table.");
  actions.forEach((action, index) => {
    const key = (["name", "path"] as const).find((part) =>
      actions.slice(0, index).some((other) => other[part] === action[part]),
    );
    if (key)
      top.at("actions", index, key).report(`Another action has the ${key} ${quoted(action[key])}. Give each its own.`);
  });
  checkOperations(top, actions);
  checkSharedTables(top, actions);
  checkSharedComputed(top, actions);
  checkSharedFollowing(top, actions);
  const originsAt = (place: ConfigPlace, urls: string[]): string[] =>
    urls.map((url, index) => originAt(place.at("looker_url", index), url));
  const lookerOrigins = originsAt(top, written.looker_url);
  const environments = [...(written.environments ?? [])].map(([name, entry]) => {
    const place = top.at("environments", name);
    const own = entry?.looker_url && originsAt(place, entry.looker_url);
    return { ...environmentAt(place, name, entry ?? {}, actions), lookerOrigins: own ?? lookerOrigins };
  });
  const names = environments.map(({ environment }) => environment.name);
  if (chosen !== undefined && !names.includes(chosen)) top.at("environments").report(unknownEnvironment(chosen, names));
  return {
    ...camelCased(written),
    ...zoneAndLocale,
    lookerOrigins,
    downloadSilenceMs: 1000 * secondsAt(top.at("download_silence_seconds"), written.download_silence_seconds),
    maxBytesBilled: bytesAt(top.at("max_bytes_billed"), written.max_bytes_billed),
    actions,
    environments: names,
    ...environments[names.indexOf(chosen ?? "")],
  };
}

function zoneAt(place: ConfigPlace, name = "UTC"): string {
  if (findZone(name)) return name;
  place.report(`${quoted(name)} is not a time zone. Write a name such as Europe/Oslo or America/New_York.`);
  return "UTC";
}

function localeAt(place: ConfigPlace, name: string | undefined): string | undefined {
  if (name === undefined) return undefined;
  // Intl answers an unknown locale with the host's own, which must never decide a value.
  const wellFormed = /^[a-z]{2,3}([-_][a-z]{4})?([-_]([a-z]{2}|\d{3}))?$/i.test(name);
  const [known] = wellFormed ? Intl.NumberFormat.supportedLocalesOf(name.replaceAll("_", "-")) : [];
  if (!known) place.report(`${quoted(name)} is not a locale. Write one such as en-US or nb-NO.`);
  return known;
}

function secondsAt(place: ConfigPlace, written = "300"): number {
  const seconds = Number(written);
  if (!Number.isInteger(seconds) || seconds < 1 || seconds > 3300) {
    place.report(`${quoted(written)} is out of range. Write a whole number of seconds from 1 to 3300.`);
  }
  return seconds;
}

/** Parses a size in BigQuery's own units, where a GB is 2^30 bytes. */
function bytesAt(place: ConfigPlace, written: string | undefined): number | undefined {
  if (written === undefined) return undefined;
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?(?:([KMGT])i?B|B)?$/i.exec(written) ?? [];
  const bytes = Math.round(Number(amount) * 1024 ** ["", "K", "M", "G", "T"].indexOf(unit.toUpperCase()));
  if (Number.isSafeInteger(bytes) && bytes >= 10 * 1024 ** 2) return bytes;
  place.report(
    `${quoted(written)} cannot be the cap. Write a size such as 10 GB; BigQuery bills a query 10 MB at least.`,
  );
  return undefined;
}

function originAt(place: ConfigPlace, written: string): string {
  if (/^https?:\/\/[^*]+$/i.test(written) && URL.canParse(written)) return new URL(written).origin;
  place.report(`${quoted(written)} is not a URL. Write Looker's address, such as https://acme.example.com.`);
  return written;
}
