import { readFileSync } from "node:fs";

/** A self-signed pair for loopback, which protects nothing. */
export const [key, cert] = ["key", "cert"].map((name) => readFileSync(`${__dirname}/loopback.${name}.pem`));
