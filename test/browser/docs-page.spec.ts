import { expect } from "chai";
import express from "express";
import { ErrorUnauthorized, MethodDecorator, Returns, Route, Validate } from "fuse-http";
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
