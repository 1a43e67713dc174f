// The server makes every piece of the page. This script swaps in the ones that changed, and sends actions.
const POLL_MILLISECONDS = 500;
const NO_ANSWER = "The server did not answer. Check the connection, then try again.";
const page = document.body.dataset.page;
const base = location.pathname.replace(/\/$/, "");
const form = document.querySelector("form");
const byId = (id) => document.getElementById(id);
const shown = {};
let state = {};
let version = "";
let tab = "";
let asked = 0;

function showError(message) {
  byId("error").textContent = message;
  byId("error").hidden = !message;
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
    if (answer.go) return location.replace(answer.go);
  } catch {
    return showError(NO_ANSWER);
  }
  await refresh();
}

async function refresh() {
  const ticket = ++asked;
  const lost = byId("error").textContent === NO_ANSWER;
  if (page === "join" && !lost) return;
  try {
    // The join page has no state, and only asks whether the server is back.
    const response = await (page === "join" ? request(base, { method: "HEAD" }) : request(`${base}/state?has=${version}&tab=${tab}`));
    const next = page !== "join" && response.status === 200 ? await response.json() : null;
    byId("offline").hidden = true;
    if (lost) showError("");
    if (response.status === 403) location.reload();
    if (page === "join" || ticket !== asked) return;
    showClock(response.headers.get("X-Seconds-Left"));
    if (next) {
      version = response.headers.get("X-Version");
      draw(next);
    }
  } catch {
    byId("offline").hidden = false;
    if (page !== "join") showClock(null);
  }
}

function showClock(left) {
  const seconds = Math.ceil(left);
  byId("clock").hidden = left === null;
  byId("clock").textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
  byId("clock").classList.toggle("hurry", seconds <= 10);
}

function draw(next) {
  const movedOn = next.round !== state.round || next.may_bid !== state.may_bid || next.phase !== state.phase;
  state = next;
  for (const [id, html] of Object.entries(state.pieces)) {
    if (shown[id] === html) continue;
    // Replacing a button while it is pressed would lose the click, so that piece is asked for again.
    if (byId(id).querySelector("button:active")) version = "";
    else byId(id).innerHTML = (shown[id] = html).trim();
  }
  if (movedOn) {
    tab = "";
    if (state.may_bid) showError("");
    scrollTo(0, 0);
  }
  if (form) {
    if (movedOn) for (const input of form.querySelectorAll("input")) input.value = state.last_bid[input.name] ?? "";
    form.hidden = !state.may_bid;
    form.querySelector("button").textContent = state.has_bid ? "Send bid again" : "Send bid";
    checkPromise();
  }
  document.body.classList.toggle("bidding", Boolean(state.may_bid));
  document.body.classList.toggle("started", Boolean(state.started));
  document.body.dataset.phase = state.phase ?? "";
}

// The last promise is filled in, but the forecast has moved on.
function checkPromise() {
  byId("too-much").hidden = !(parseFloat(form.elements.quantity?.value.replace(",", ".")) > state.most_output);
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
  scrollTo(0, 0); // the answer is at the top, which a phone's keyboard may have pushed away
});
if (page === "student") form.addEventListener("input", checkPromise);

document.addEventListener("click", (event) => {
  const data = event.target.closest("button")?.dataset ?? {};
  if (data.choice) send(`${base}/vote`, { choice: data.choice });
  if (data.tab) {
    tab = data.tab;
    refresh();
  }
  // The second half of a double click would land on the next step's button.
  if (!data.action || event.detail > 1) return;
  if (data.action === "remove" && !confirm(`Remove ${data.name} from the game?`)) return;
  send(`${base}/action`, { ...data, seat: Number(data.seat), seconds: Number(byId("seconds").value) });
});
byId("controls")?.addEventListener("change", ({ target }) => send(`${base}/action`, { action: target.name, [target.name]: target.value }));

function fitProjector() {
  document.body.style.zoom = innerWidth > 800 ? Math.min(innerWidth / 1366, innerHeight / 768) : 1;
}

if (page === "teacher") {
  addEventListener("resize", fitProjector);
  fitProjector();
}
if (page !== "message") poll();
