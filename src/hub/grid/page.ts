import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { OutgoingHttpHeaders } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { PACKAGE_ROOT } from "../../common/package-root";

/** The page is the same for every action and user, so it holds no data. */
export interface GridPage {
  headers: OutgoingHttpHeaders;
  plain: Buffer;
  gzipped: Buffer;
}

/** The script is inside the page, so that no proxy's prefix can break a link to it. */
export async function loadPage(): Promise<GridPage> {
  const script = (await readFile(join(PACKAGE_ROOT, "dist/grid/page.js"), "utf8")).replace(
    /<(\/script|!--)/gi,
    "\\x3C$1",
  );
  const hash = createHash("sha256").update(script).digest("base64");
  const html = [
    '<!doctype html><html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    '<link rel="icon" href="data:,"><title>Grid</title></head>',
    `<body><script>${script}</script></body></html>`,
  ].join("");
  const policy = [
    "default-src 'none'",
    `script-src 'sha256-${hash}'`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": policy.join("; "),
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
    etag: `W/"${hash}"`,
    vary: "accept-encoding",
  };
  return { headers, plain: Buffer.from(html), gzipped: await promisify(gzip)(html) };
}
