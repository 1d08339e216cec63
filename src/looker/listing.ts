/** An action, as far as Looker needs to know it. */
export interface ListedAction {
  name: string;
  label: string;
  description: string | undefined;
  /** The prefix of the action's form and execute routes. */
  url: string;
  types: ("query" | "cell" | "dashboard")[];
  tags: string[];
  userAttributes: string[];
  optionalAttributes: string[];
  /** The action takes every row of a result, however many. */
  streams: boolean;
}

/** A table with an arrow into its last row. */
const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 64 64"><rect width="64" height="64" rx="14" fill="#0f766e"/>' +
  '<path d="M26 16h24v8H26zm0 12h24v8H26z" fill="#99d5cf"/><path d="M32 40h18v8H32z" fill="#fff"/>' +
  '<path d="M15 18v26h11m-5-6 6 6-6 6" fill="none" stroke="#fff" stroke-width="4" stroke-linecap="round" stroke-linejoin="round"/></svg>';

export const ICON_DATA_URI = `data:image/svg+xml;base64,${Buffer.from(ICON).toString("base64")}`;

export function listing(label: string, actions: ListedAction[]): object {
  return { label, integrations: actions.map(integration) };
}

function integration(action: ListedAction): object {
  const dashboardFormats = action.types.includes("dashboard") ? ["csv_zip"] : [];
  return {
    name: action.name,
    label: action.label,
    description: action.description ?? "Saves to BigQuery.",
    icon_data_uri: ICON_DATA_URI,
    url: `${action.url}/execute`,
    form_url: `${action.url}/form`,
    supported_action_types: action.types,
    supported_formats: action.streams ? ["json_detail_lite_stream"] : ["inline_json", ...dashboardFormats],
    supported_download_settings: [action.streams ? "url" : "push"],
    // Anything else lets Looker turn numbers into text such as 12.5K.
    supported_formattings: ["unformatted"],
    supported_visualization_formattings: ["noapply"],
    required_fields: action.tags.length > 0 ? [{ any_tag: action.tags }] : [],
    params: [...action.userAttributes, ...action.optionalAttributes].map((name) => ({
      name,
      label: name,
      user_attribute_name: name,
      required: action.userAttributes.includes(name),
    })),
    uses_oauth: false,
  };
}
