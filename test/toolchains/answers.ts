// It imports nothing, as it is also copied into the projects of the test runners.
export async function expectRightAnswers(http) {
  await http.get("/orders/7?role=staff").expect(200, { kind: "order", id: "7", order: "main/7", shop: "corner" });
  await http.get("/orders/7").expect(403, { code: 403, message: "staff" });
  await http.delete("/orders/7?role=staff").expect(403, { code: 403, message: "admin" });
  await http.delete("/orders/7?role=admin").expect(403, { code: 403, message: "staff" });
  await http.delete("/orders/7?role=staff&role=admin").expect(400, "main keeps 7");
  await http
    .put("/orders/7")
    .send({ a: 1 })
    .expect(200, ["main", { a: 1 }]);
  await http.get("/v1/north/stock").expect(200, { data: { stock: "north", from: "main" }, from: "main" });
  await http.get("/v1/closed/stock").expect(403);
}
