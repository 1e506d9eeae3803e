import { expect } from "chai";
import { Route, Skip } from "fuse-http";
import { SameOrigin } from "fuse-http/plugins";
import { serve } from "../../support/serve";

@Route("/notes")
class Notes {
  get() {}
  post() {}
  put() {}
  patch() {}
  delete() {}
  options() {}
}

const HOST = { Host: "notes.example" };
const FOREIGN = { "Sec-Fetch-Site": "cross-site", Origin: "https://other.example" };

describe("SameOrigin", () => {
  it("goes by Sec-Fetch-Site, or else by Origin", async () => {
    const guards = [SameOrigin("https://App.example:443", "capacitor://localhost")];
    const { http, errors } = await serve([Notes], { guards });
    for (const [site, origin, isAllowed] of [
      [undefined, undefined, true],
      ["same-origin", "https://name-before-the-proxy.example", true],
      ["same-origin", "null", true],
      ["none", undefined, true],
      ["same-site", "https://blog.notes.example", false],
      ["cross-site", "http://notes.example", false],
      ["cross-site", undefined, false],
      ["cross-site", "null", false],
      ["unheard-of", undefined, false],
      ["cross-site", "https://app.example", true],
      ["cross-site", "capacitor://localhost", true],
      ["cross-site", "http://app.example", false],
      ["cross-site", "https://app.example.org", false],
      [undefined, "http://notes.example", true],
      [undefined, "https://notes.example", true],
      [undefined, "https://app.example", true],
      [undefined, "https://notes.example:8443", false],
      [undefined, "ftp://notes.example", false],
      [undefined, "https://other.example", false],
      [undefined, "null", false],
      [undefined, "", false],
    ]) {
      const headers = JSON.parse(JSON.stringify({ ...HOST, "Sec-Fetch-Site": site, Origin: origin }));
      expect((await http.post("/notes").set(headers)).status, `${site} ${origin}`).to.equal(isAllowed ? 204 : 403);
    }
    expect(errors).to.eql([]);
  });

  it("lets only GET, HEAD and OPTIONS in from elsewhere", async () => {
    const { http } = await serve([Notes], { guards: [SameOrigin()] });
    for (const method of ["get", "head", "options"]) await http[method]("/notes").set(FOREIGN).expect(204);
    for (const method of ["post", "put", "patch", "delete"]) await http[method]("/notes").set(FOREIGN).expect(403);
  });

  it("takes its own host and scheme from a proxy only if that is trusted", async () => {
    const proxied = (Origin) => ({ "X-Forwarded-Host": "notes.example", "X-Forwarded-Proto": "https", Origin });
    const guards = [SameOrigin()];
    const { http } = await serve([Notes], { guards, before: (app) => app.set("trust proxy", 1) });
    await http.post("/notes").set(proxied("https://notes.example")).expect(204);
    await http.post("/notes").set(proxied("http://notes.example")).expect(403);
    await (await serve([Notes], { guards })).http.post("/notes").set(proxied("https://notes.example")).expect(403);
  });

  it("can be skipped, or replaced for one route", async () => {
    @Route("/widget")
    @Skip(SameOrigin)
    class Widget {
      post() {}
      @SameOrigin("https://partner.example")
      put() {}
    }
    const { http } = await serve([Widget], { guards: [SameOrigin()] });
    await http.post("/widget").set(FOREIGN).expect(204);
    await http.put("/widget").set(FOREIGN).expect(403);
    await http.put("/widget").set("Origin", "https://partner.example").expect(204);
  });

  it("lets nobody in by an entry that is no origin, and logs it", async () => {
    for (const entry of ["*", "null", "https://other.example/", "other.example", undefined]) {
      const { http, errors } = await serve([Notes], { guards: [SameOrigin(entry)] });
      await http.post("/notes").set(FOREIGN).expect(500);
      expect(errors.join()).to.include("SameOrigin takes origins").and.to.include(String(entry));
    }
  });
});
