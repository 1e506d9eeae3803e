import { Overload } from "fuse-http/plugins";
import { start } from "./fuse";

start({ plugins: [Overload()] });
