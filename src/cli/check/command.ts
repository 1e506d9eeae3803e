// fuse-http check: finds the tsconfig.json, and prints what the check finds.
import { dirname } from "node:path";
import { findConfig } from "../config-path";
import { showPlace } from "../model/places";
import { Refusal } from "../refusal";
import { check, type Outcome } from "./check";
import type { Count } from "./coverage";
import type { Finding } from "./findings";
import { watch } from "../watch";

export interface CheckOptions {
  readonly project?: string;
  readonly strict?: boolean;
  readonly complete?: boolean;
  readonly watch?: boolean;
}

const COLOURS = { error: 31, warning: 33, place: 36 };

/** Resolves to the exit status. */
export async function runCheck({ project, strict, complete, watch: keepsWatching }: CheckOptions): Promise<number> {
  const configPath = findConfig(project);
  if (keepsWatching) return watch(dirname(configPath), () => checkAndCarryOn(configPath, complete));
  const outcome = await check(configPath, complete);
  console.log(format(outcome));
  return outcome.findings.some(({ level, code }) => strict || level === "error" || code === "UNCHECKED") ? 1 : 0;
}

/** Resolves to the files that were read. */
async function checkAndCarryOn(configPath: string, isComplete?: boolean): Promise<readonly string[]> {
  try {
    const outcome = await check(configPath, isComplete);
    console.log(format(outcome));
    return outcome.files;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    console.error(`fuse-http: ${error.message}`);
    return [];
  }
}

function format({ findings, notes, endpoints, proofs }: Outcome): string {
  const counts = (["error", "warning"] as const).flatMap((level) => {
    const { length } = findings.filter((finding) => finding.level === level);
    return length > 0 ? count(length, level) : [];
  });
  const summary = `Checked ${count(endpoints, "endpoint")}: ${counts.join(", ") || "no problems"}.`;
  const share = ({ proved, all }: Count, noun: string): string => `${proved} of ${count(all, noun)}`;
  const tally = proofs
    ? [`Proved ${share(proofs.values, "injected value")} and ${share(proofs.results, "result")}.`]
    : [];
  return [...findings.map(formatFinding), ...notes, ...tally, summary].join("\n");
}

function formatFinding(finding: Finding): string {
  const { level, code, mistake, fix } = finding;
  return `${paint("place", showPlace(finding))}  ${paint(level, level)} ${code}\n  ${mistake}\n  ${fix}\n`;
}

function paint(role: keyof typeof COLOURS, text: string): string {
  const hasColour = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return hasColour ? `\x1b[${COLOURS[role]}m${text}\x1b[39m` : text;
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}
