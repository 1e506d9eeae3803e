// Imported before "fuse-http", this makes that name stand for the built checkout in CHECKOUT, if there is one.
if (process.env.CHECKOUT) {
  const entry = require.resolve(process.env.CHECKOUT);
  require(entry);
  require.cache[require.resolve("fuse-http")] = require.cache[entry];
}
