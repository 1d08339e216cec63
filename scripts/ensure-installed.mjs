// Lets `npm pack` work in a fresh clone. npm builds next, through `prepare`.
import { ensureInstalled } from "./checkout.mjs";

ensureInstalled();
