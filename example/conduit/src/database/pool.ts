import { Injector } from "fuse-http";
import type { Config } from "../config";
import type { Driver } from "./driver";
import { migrate } from "./migrate";
import { remote } from "./remote";

@Injector("pool", { scope: "singleton" })
class DatabasePool {
  #driver!: Driver;

  async inject(config: Config): Promise<Driver> {
    const { databaseUrl, dataDir } = config;
    this.#driver = databaseUrl ? remote(databaseUrl) : await (await import("./embedded.js")).openFolder(dataDir);
    try {
      await migrate(this.#driver);
      return this.#driver;
    } catch (error) {
      await this.#driver.close();
      throw error;
    }
  }

  onClose(): Promise<void> {
    return this.#driver.close();
  }
}
