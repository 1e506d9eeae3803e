// The script of comments.html?slug=…, which follows an article's comments and adds yours.
import { createClient } from "./api";

const api = createClient();
const params = { slug: new URLSearchParams(location.search).get("slug") ?? "" };
const form = document.querySelector("form")!;

async function follow(): Promise<void> {
  const result = await api.get("/api/articles/:slug", { params });
  document.querySelector("h1")!.textContent = result.ok ? result.data.article.title : result.error.message;
  if (!result.ok) return;

  for await (const { data } of api.events("/api/articles/:slug/comments/live", { params })) {
    const item = document.querySelector("ul")!.appendChild(document.createElement("li"));
    item.textContent = `${data.comment.author.username}: ${data.comment.body}`;
  }
}

/** Resolves to what the reader is told. */
async function post(field: (name: string) => string): Promise<string> {
  const user = { email: field("email"), password: field("password") };
  const result = await api.post("/api/users/login", { body: { user } });
  if (!result.ok) return "Cannot sign in";

  const channel = await api.connect("/api/articles/:slug/comments/live", { params });
  await channel.send({ token: result.data.user.token, comment: { body: field("body") } });
  for await (const message of channel) {
    if (!("posted" in message)) continue;
    channel.close();
    return "Saved";
  }
  return "The connection has closed";
}

function tell(text: unknown): void {
  form.querySelector("output")!.textContent = String(text);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const fields = new FormData(form);
  post((name) => String(fields.get(name))).then(tell, tell);
});
follow().catch(tell);
