interface WithStatus {
  status?: unknown;
  statusCode?: unknown;
  status_code?: unknown;
  output?: { statusCode?: unknown };
}

/** Whether an error has a status below 500, in any of the places where Sentry looks for one. */
export function hasLowStatus(error: unknown): boolean {
  const { status, statusCode, status_code, output } = error as WithStatus;
  const found = status || statusCode || status_code || output?.statusCode;
  // Text such as "failed" is no 5xx to Sentry either.
  return Boolean(found) && !(Number.parseInt(String(found)) >= 500);
}

/** An HTTP client's error has the status of another server's answer, which says nothing of our caller. */
export function claimsClientFault(error: Error): boolean {
  return hasLowStatus(error) && !("response" in error);
}
