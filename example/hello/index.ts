import { Server } from "fuse-http";

// Importing a module registers its classes.
import "./errors";
import "./injectors";
import "./routes";

void Server.start();
