import { isUtf8 } from "node:buffer";
import { textAt } from "../../common/json";
import { type Attachment, type LookerRequest, queryOf } from "../request";
import { allowedUrl, type DownloadRules, download } from "./download";
import { badResult } from "./failures";
import { type ResultPage, ResultReader } from "./reader";

const PUSHED_CHUNK_CHARACTERS = 64 * 1024;

/** The rows that come with a request. Facts such as `reader.rowCount` are final once `pages` has ended. */
export interface LookerResult {
  reader: ResultReader;
  pages: Iterable<ResultPage> | AsyncIterable<ResultPage>;
}

/** How a request carries rows: "other" is an attachment in a format that has none to read, such as a PDF. */
export function deliveryOf({ attachment, plan }: LookerRequest): "pushed" | "url" | "other" | "none" {
  if (attachment) return isJson(attachment) ? "pushed" : "other";
  return textAt(plan, "download_url") === undefined ? "none" : "url";
}

function isJson({ mimetype, extension, data }: Attachment): boolean {
  if (/json/i.test(mimetype) || /json/i.test(extension)) return true;
  return extension === "" && /^(text\/plain.*)?$/.test(mimetype) && /^\s*[[{]/.test(data);
}

/** Nothing is downloaded until the first page is asked for, but a forbidden origin is refused at once. */
export function openResult(request: LookerRequest, rules: DownloadRules): LookerResult {
  const reader = new ResultReader(queryOf(request));
  const { attachment } = request;
  const url = attachment ? undefined : textAt(request.plan, "download_url");
  if (url === undefined) return { reader, pages: pushedPages(reader, attachment) };
  allowedUrl(url, rules.origins);
  return { reader, pages: downloadedPages(reader, download(url, rules), rules) };
}

function* pushedPages(reader: ResultReader, attachment: Attachment | undefined): Generator<ResultPage> {
  let text = attachment?.data ?? "";
  if (/;\s*base64$/i.test(attachment?.mimetype ?? "")) {
    const bytes = Buffer.from(text, "base64");
    if (!isUtf8(bytes)) throw notText();
    text = bytes.toString();
  }
  for (let at = text.startsWith("\ufeff") ? 1 : 0; at < text.length; at += PUSHED_CHUNK_CHARACTERS) {
    yield* reader.push(text.slice(at, at + PUSHED_CHUNK_CHARACTERS));
  }
  yield* reader.end();
}

function notText(): Error {
  return badResult("The result is not valid UTF-8 text. Send it as JSON.", "result is not UTF-8");
}

/** The length of `bytes` without a character that is cut off at its end. */
function wholeLength(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back] as number;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < Math.clz32(~(byte << 24)) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

async function* downloadedPages(
  reader: ResultReader,
  chunks: AsyncIterable<Buffer>,
  rules: DownloadRules,
): AsyncGenerator<ResultPage> {
  let rest: Buffer | undefined;
  let started = false;
  for await (const chunk of chunks) {
    const bytes = rest ? Buffer.concat([rest, chunk]) : chunk;
    const whole = bytes.subarray(0, wholeLength(bytes));
    rest = whole.length < bytes.length ? bytes.subarray(whole.length) : undefined;
    if (!isUtf8(whole)) throw notText();
    const room = rules.roomFor?.(reader.bytesNeeded(whole.length));
    if (room) await room;
    const text = whole.toString();
    for (const page of reader.push(started ? text : text.replace(/^\ufeff/, ""))) yield page;
    started ||= text !== "";
  }
  const hadText = yield* reader.end();
  rules.roomFor?.(0);
  if (rest) throw notText();
  if (!hadText) throw badResult("The download from Looker was empty. Send it again.", "empty download");
}
