// Plays a transient on the diagram. Each frame gives every box the number of its state.
(() => {
  const { boxes, states, frames } = JSON.parse(document.getElementById("traced").textContent);
  const [slider, button, caption] = ["moment", "play", "when"].map((id) => document.getElementById(id));
  let timer = null;

  function show() {
    const frame = frames[slider.value];
    boxes.forEach((id, column) => {
      const box = document.getElementById(id);
      const [colour, state] = states[frame.states[column]];
      box.querySelector("polygon, path").setAttribute("fill", colour);
      [...box.querySelectorAll("text")].pop().textContent = state;
    });
    caption.textContent = frame.caption;
  }

  function stop() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  function advance() {
    slider.value = Number(slider.value) + 1;
    show();
    if (slider.value === slider.max) stop();
  }

  slider.addEventListener("input", () => (stop(), show()));
  button.addEventListener("click", () => {
    if (timer) return stop();
    if (slider.value === slider.max) slider.value = 0;
    button.textContent = "Pause";
    timer = setInterval(advance, 40);
  });
  show();
})();
