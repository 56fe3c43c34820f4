// To the search, a dash before a word means "without it". Here it is the start of an option.
document.addEventListener("input", ({ target }) => {
  if (target.name === "query") target.value = target.value.replace(/(^|\s)-+(?=\w)/g, "$1");
}, true);
