// Recolours the network from simulated results. Row p holds the inputs whose bit k is bit k of p.
const simulated = JSON.parse(document.getElementById("simulated").textContent);
let pattern = 0;

function show() {
  const row = simulated.rows[pattern];
  simulated.boxes.forEach((id, column) => {
    const box = document.getElementById(id);
    const [colour, state] = simulated.states[row.states[column]];
    box.querySelector("polygon, path").setAttribute("fill", colour);
    [...box.querySelectorAll("text")].pop().textContent = state;
  });
  simulated.inputs.forEach((id, k) => {
    document.getElementById(id).setAttribute("aria-pressed", Boolean((pattern >> k) & 1));
  });
  document.getElementById("reading").textContent = row.reading;
}

simulated.inputs.forEach((id, k) => {
  const box = document.getElementById(id);
  const toggle = (event) => {
    event.preventDefault();
    pattern ^= 1 << k;
    show();
  };
  box.setAttribute("role", "button");
  box.setAttribute("tabindex", "0");
  box.addEventListener("click", toggle);
  box.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && toggle(event));
});
show();
