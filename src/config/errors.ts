/** Keys and list positions, from the top of the file. */
export type ConfigPath = (string | number)[];

export interface Mistake {
  path: ConfigPath;
  message: string;
}

/** One or more mistakes, each on a line that starts with `file:line:`. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";
}
