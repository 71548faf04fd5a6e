"use strict";

const refreshMs = 2000;
const form = document.getElementById("choice");
// What is highlighted is kept in the address, so that it can be shared.
const choice = () => new URLSearchParams(location.hash.slice(1));
const say = (id, text) => { document.getElementById(id).textContent = text; };

async function get(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error((await response.json()).error);
  return response.headers.get("Content-Type") === "application/json" ? response.json() : response.text();
}

function showNeighbors(neighbors) {
  const body = document.getElementById("neighbors");
  body.replaceChildren();
  for (const n of neighbors) {
    const row = body.insertRow();
    for (const text of [n.router_id, n.interface, n.problem ? `${n.state}: ${n.problem}` : n.state]) row.insertCell().textContent = text;
  }
}

// The list is left alone unless it has changed, or it would close while it is open.
function offerTunnels(names) {
  const select = form.elements.tunnel;
  if ([...select.options].slice(1).map(option => option.value).join() === names.join()) return;
  select.replaceChildren(new Option("none", ""), ...names.map(name => new Option(name)));
  select.value = choice().get("tunnel") ?? "";
}

async function chosenRoute(tunnels) {
  const wanted = choice();
  if (wanted.get("tunnel")) {
    const tunnel = tunnels.find(t => t.name === wanted.get("tunnel"));
    if (tunnel?.state !== "up") throw new Error(tunnel ? `The tunnel is ${tunnel.state}.` : "There is no such tunnel.");
    return tunnel.route;
  }
  if (!wanted.get("to")) return [];
  return (await get("v1/path?" + new URLSearchParams({to: wanted.get("to"), bandwidth: wanted.get("bandwidth") ?? ""}))).route;
}

async function refresh() {
  try {
    const [status, neighbors, tunnels] = await Promise.all(["v1/status", "v1/neighbors", "v1/tunnels"].map(get));
    say("status", `router ${status.router_id} · ${status.full_neighbors} full neighbors · ${status.lsas} LSAs · ${status.kernel_routes} routes`);
    document.querySelector("header").className = "";
    showNeighbors(neighbors);
    offerTunnels(tunnels.map(t => t.name));
    const route = await chosenRoute(tunnels).then(hops => (say("route", hops.join(" > ")), hops), error => (say("route", error.message), []));
    const picture = await get("v1/ted.svg?route=" + route.join());
    document.getElementById("map").replaceChildren(new DOMParser().parseFromString(picture, "image/svg+xml").documentElement);
  } catch (error) {
    say("status", `Not current: ${error.message}`);
    document.querySelector("header").className = "stale";
  }
}

function choose(event) {
  event.preventDefault();
  if (event.type === "submit") form.elements.tunnel.value = "";
  location.hash = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
}

form.addEventListener("submit", choose);
form.elements.tunnel.addEventListener("change", choose);
addEventListener("hashchange", refresh);
for (const name of ["to", "bandwidth"]) form.elements[name].value = choice().get(name) ?? "";
(async function keepCurrent() {
  await refresh();
  setTimeout(keepCurrent, refreshMs);
})();
