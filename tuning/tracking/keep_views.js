// Keeps the saved views on screen in `mmal ui`. MLflow applies a view only while the address has no filter or order,
// and then writes those into it. So Back or a reload would show the view's runs without its columns and charts.
function keepViews(experiments) {
  const VIEW = "viewStateShareKey", MODE = "compareRunsMode", ORDER = "orderByKey", FIRST_VIEW = "mmal";
  const MAX_TRIALS = 5000;
  const replaceState = history.replaceState.bind(history);
  let lastPath = "";
  let returnedTo = null;  // an address with the reviewer's own filter and order, to show once its view is applied

  function address() {
    const [path, query] = location.hash.split("?");
    return {path, query: new URLSearchParams(query), experiment: path.match(/^#\/experiments\/(\w+)\/runs$/)?.[1]};
  }

  function show(hash) {
    replaceState(history.state, "", hash);
    dispatchEvent(new PopStateEvent("popstate", {state: history.state}));
  }

  // MLflow remembers the table of every visit outside a view. It is the reviewer's own once it has a filter or a column.
  function hasOwnTable(experiment) {
    const key = Object.keys(localStorage).find(key => key.includes(`-ExperimentPage-["${experiment}"]-`));
    const table = JSON.parse(key ? localStorage.getItem(key) : "{}");
    return table.searchFilter || table.selectedColumns?.some(column => !column.startsWith("attributes."));
  }

  function onReturn() {
    const {path, query, experiment} = address();
    returnedTo = null;
    if (experiment && query.has(VIEW) && query.has(ORDER)) {
      returnedTo = location.hash;
      const kept = [...query].filter(([name]) => [VIEW, MODE, "workflowType"].includes(name));
      replaceState(history.state, "", `${path}?${new URLSearchParams(kept)}`);
    }
    lastPath = path;
  }

  // Returns the address to show in place of the one that MLflow has just gone to, if any.
  function redirection() {
    const {path, query, experiment} = address();
    const arrived = path !== lastPath, pending = returnedTo;
    lastPath = path;
    if (!experiment || query.has(ORDER)) {
      returnedTo = null;
      return experiment && pending !== location.hash ? pending : null;
    }
    if (query.get(VIEW)?.endsWith("-chart") && !query.has(MODE)) {  // the menu opens every view as a table
      return `${path}?${query}&${MODE}=CHART`;
    }
    if (arrived && !query.has(VIEW) && experiments.includes(experiment) && !hasOwnTable(experiment)) {
      query.set(VIEW, FIRST_VIEW);  // as after a breadcrumb, or the list of experiments
      return `${path}?${query}`;
    }
    return null;
  }

  onReturn();
  addEventListener("popstate", event => event.isTrusted && onReturn());  // before MLflow's own listener
  for (const method of ["pushState", "replaceState"]) {
    const original = history[method].bind(history);
    history[method] = (...args) => {
      original(...args);
      const hash = redirection();
      if (hash) queueMicrotask(() => show(hash));
    };
  }

  // A chart draws only the runs that the table has loaded, which are 100.
  const originalFetch = fetch;
  window.fetch = (url, options) => {
    const search = String(url).endsWith("/runs/search") && options?.body && JSON.parse(options.body);
    if (search && search.filter?.startsWith("tags.phase = 'tuning'") && search.filter.includes("metrics.runs > 0")) {
      options = {...options, body: JSON.stringify({...search, max_results: MAX_TRIALS})};
    }
    return originalFetch(url, options);
  };

  // Without these, a run's page leads to the pages for language models, and their assistant covers the table.
  const defaults = {"mlflow.workflowType_v1": "machine_learning", "mlflow.assistant.fab.autoOpenedOnFirstLoad_v1": true};
  for (const [key, value] of Object.entries(defaults)) {
    if (localStorage.getItem(key) === null) localStorage.setItem(key, JSON.stringify(value));
  }
}
