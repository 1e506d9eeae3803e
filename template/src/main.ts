import { Server } from "fuse-http";
import { options } from "./app";

// The port is the environment's PORT, or else 3000.
void Server.start(options).then(({ url }) => console.log(`Listening. Open ${url}/docs`));
