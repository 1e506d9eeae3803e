import { expect } from "chai";
import express from "express";
import { Doc, ErrorUnauthorized, MethodDecorator, Returns, Route, Validate } from "fuse-http";
import helmet from "helmet";
import { z } from "zod";
import { openPage } from "../support/browser";
import { create, listenWith, serve } from "../support/serve";

const SignedIn = MethodDecorator(
  class {
    init(headers) {
      if (headers.authorization !== "Bearer sesame") throw new ErrorUnauthorized();
    }
  },
  { security: { bearer: { type: "http", scheme: "bearer" } } },
);

@Route("/squares/:side")
class Squares {
  @SignedIn()
  @Validate({ params: z.object({ side: z.int() }) })
  @Returns(200, z.object({ area: z.int() }).meta({ id: "Square" }))
  get(side) {
    return { area: side * side };
  }
}

const title = "Shapes <img src=x> & more";
const options = { prefix: "/api", middleware: [helmet()], openapi: { title, version: "1.0.0", docs: "/docs" } };
const SET_UPS = {
  "on its own port": async () => (await serve([Squares], options)).url,
  "mounted in another app": async () =>
    `${await listenWith(express().use("/v1", create([Squares], options).server.app))}/v1`,
};

describe("the docs page, under helmet and behind a prefix", () => {
  for (const [name, setUp] of Object.entries(SET_UPS)) {
    it(`authorises and tries an operation out, ${name}`, async () => {
      const root = await setUp();
      const page = await openPage();
      const faults = [];
      page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("request", (request) => request.url().startsWith(root) || faults.push(`Requested ${request.url()}`));

      await page.goto(`${root}/docs`);
      await page.getByRole("button", { name: "Authorize" }).click();
      await page.locator(".auth-container input").fill("sesame");
      await page.getByRole("button", { name: "Apply credentials" }).click();
      await page.locator(".auth-container .btn-done").click();
      await page.getByText("/api/squares/{side}").click();
      await page.getByRole("button", { name: "Try it out" }).click();
      await page.getByPlaceholder("side").fill("12");
      await page.getByRole("button", { name: "Execute" }).click();

      const answer = await page.locator(".live-responses-table .highlight-code pre").innerText();
      if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
      expect(JSON.parse(answer)).to.eql({ area: 144 });
      expect(await page.title()).to.equal(title);
      expect(await page.locator(".info .title").innerText()).to.include(title);
      expect(faults).to.eql([]);
    });
  }
});

describe("the docs page", () => {
  it("sends the Authorization, Content-Type and Accept that a schema asks for", async () => {
    const headers = { "content-type": "application/merge-patch+json", accept: "application/vnd.shop+json" };
    @Route("/echo")
    class Echo {
      @Validate({
        headers: z.object({
          authorization: z.string(),
          "content-type": z.literal(headers["content-type"]),
          accept: z.literal(headers.accept),
        }),
        body: z.object({}),
      })
      patch(headers) {
        return headers;
      }
    }
    const page = await openPage();
    await page.goto(`${(await serve([Echo], options)).url}/docs`);
    await page.getByRole("button", { name: "Authorize", exact: true }).click();
    await page.locator(".auth-container input").fill("Token sesame");
    await page.getByRole("button", { name: "Apply credentials" }).click();
    await page.locator(".auth-container .btn-done").click();
    await page.getByText("/api/echo").click();
    await page.getByRole("button", { name: "Try it out" }).click();
    await page.getByRole("button", { name: "Execute" }).click();
    const answer = await page.locator(".live-responses-table .highlight-code pre").innerText();
    expect(JSON.parse(answer)).to.eql({ ...headers, authorization: "Token sesame" });
  });
});

describe("an upload from a browser", () => {
  const Upload = z.object({
    photo: z.file(),
    extra: z.file().optional(),
    agree: z.boolean().default(false),
    age: z.int().optional(),
    tags: z.array(z.string()).optional(),
  });
  const file = { name: 'Zoë "1".txt', mimeType: "text/plain", buffer: Buffer.from("Hello") };

  @Route("/uploads")
  class Uploads {
    @Doc({ hidden: true })
    @Returns(200, { type: "text/html" })
    get(query) {
      return `<meta charset="utf-8"><form method="post" enctype="${query.files ? "multipart/form-data" : ""}">
        <input type="checkbox" name="agree" checked> <input type="number" name="age">
        <select name="tags[]" multiple><option selected>a,b<option selected>c</select>
        ${query.files ? '<input type="file" name="photo"> <input type="file" name="extra">' : ""}
        <button>Send</button></form>`;
    }
    @Validate({ body: Upload.partial({ photo: true }) })
    async post(body) {
      const { photo, ...fields } = body;
      return { ...fields, photo: photo && [photo.name, await photo.text()] };
    }
  }

  for (const files of ["", "1"]) {
    it(`is read from a form ${files ? "with" : "without"} files`, async () => {
      const { url } = await serve([Uploads]);
      const page = await openPage();
      await page.goto(`${url}/uploads?files=${files}`);
      if (files) await page.locator("[name=photo]").setInputFiles(file);
      await page.getByText("Send").click();
      const answer = JSON.parse(await page.locator("pre").innerText());
      expect(answer).to.eql({ agree: true, tags: ["a,b", "c"], ...(files && { photo: [file.name, "Hello"] }) });
    });
  }

  it("is read from the docs page, at the server that the app lists", async () => {
    const { url } = await serve([Uploads], {
      openapi: { title, version: "1", docs: "/docs", servers: [{ url: "/", description: "Here" }] },
    });
    const page = await openPage();
    await page.goto(`${url}/docs`);
    expect(await page.locator(".servers select").innerText()).to.include("Here");
    await page.getByText("/uploads").click();
    await page.getByRole("button", { name: "Try it out" }).click();
    const field = (name) => page.locator(`[data-property-name=${name}]`);
    await field("photo").locator("input[type=file]").setInputFiles(file);
    await field("age").locator("input[type=text]").fill("7");
    await field("tags").getByRole("button", { name: "Add string item" }).click();
    await page.getByRole("button", { name: "Execute" }).click();
    const answer = await page.locator(".live-responses-table .highlight-code pre").innerText();
    expect(JSON.parse(answer)).to.eql({
      agree: false,
      age: 7,
      tags: ["string", "string"],
      photo: [file.name, "Hello"],
    });
  });
});
