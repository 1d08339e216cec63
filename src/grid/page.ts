import { PageHost } from "./hosts/page-host";
import { openGrid } from "./view/app";
import { addStyles } from "./view/styles";

addStyles();
// A new link opened in this tab changes only the fragment, and may be another user's.
addEventListener("hashchange", () => location.reload());
void openGrid(new PageHost());
