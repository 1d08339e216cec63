// Lets `npm start` and `npm test` work in a fresh clone: installs and builds whatever is missing or stale.
import { ensureBuilt, ensureInstalled } from "./checkout.mjs";

ensureInstalled();
ensureBuilt();
