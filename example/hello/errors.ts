import { ErrorBadRequest, ErrorHandler } from "fuse-http";

@ErrorHandler(RangeError)
class RangeErrors {
  test(error: RangeError): Error {
    return new ErrorBadRequest(error.message);
  }
}
