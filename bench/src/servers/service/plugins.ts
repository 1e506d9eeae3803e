// The same classes, in two plugins.
import { Plugin } from "fuse-http";
import { OneOrder, Orders, OTHER_ROUTES, SignedIn, start, Transaction } from "./fuse";

const Resources = Plugin({ name: "resources", routes: OTHER_ROUTES });
const Shop = Plugin({ name: "shop", routes: [Orders, OneOrder], injectors: [Transaction], decorators: [SignedIn] });

start({ plugins: [Resources(), Shop()] });
