// The server makes every piece of the page. This script swaps in the ones that changed, and sends actions.
const POLL_MILLISECONDS = 500;
const page = document.body.dataset.page;
const base = location.pathname.replace(/\/$/, "");
const form = document.querySelector("form");
const shown = {};
let state = {};
let version = "";
let asked = 0;

function showError(message) {
  const box = document.getElementById("error");
  box.textContent = message;
  box.hidden = !message;
}

// A phone that changes networks can leave a request hanging, so each gets a time limit.
function request(url, options = {}) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 6000);
  return fetch(url, { ...options, signal: controller.signal });
}

async function send(url, body) {
  try {
    const response = await request(url, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ round: state.round, ...body }),
    });
    const answer = await response.json();
    showError(answer.error || "");
    if (answer.go) location.replace(answer.go);
  } catch {
    showError("The server did not answer. Check the connection, then try again.");
  }
  if (page !== "join") await refresh();
}

async function refresh() {
  const ticket = ++asked;
  try {
    const response = await request(`${base}/state?has=${version}`);
    const next = response.status === 200 ? await response.json() : null;
    document.getElementById("offline").hidden = true;
    if (response.status === 403) location.reload();
    if (next && ticket === asked) {
      version = response.headers.get("X-Version");
      draw(next);
    }
  } catch {
    document.getElementById("offline").hidden = false;
  }
}

function draw(next) {
  if (next.may_bid && !(state.may_bid && next.round === state.round)) showError("");
  if (form && next.round !== state.round) form.reset();
  state = next;
  for (const [id, html] of Object.entries(state.pieces)) {
    if (shown[id] !== html) document.getElementById(id).innerHTML = shown[id] = html;
  }
  if (form) form.hidden = !state.may_bid;
  document.body.classList.toggle("bidding", Boolean(state.may_bid));
  document.body.classList.toggle("started", Boolean(state.started));
}

async function poll() {
  await refresh();
  setTimeout(poll, POLL_MILLISECONDS);
}

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = form.querySelector("button");
  button.disabled = true;
  await send(page === "join" ? base : `${base}/bid`, Object.fromEntries(new FormData(form)));
  button.disabled = false;
});

if (page === "teacher") {
  document.addEventListener("click", (event) => {
    const { action, seat, name } = event.target.closest("button")?.dataset ?? {};
    // The second half of a double click would land on the next step's button.
    if (!action || event.detail > 1 || (action === "remove" && !confirm(`Remove ${name} from the game?`))) return;
    send(`${base}/action`, { action, seat: Number(seat) });
  });
  document.addEventListener("change", (event) => send(`${base}/action`, { action: "design", design: event.target.value }));
}
if (page === "student" || page === "teacher") poll();
