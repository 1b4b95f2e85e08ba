// The upgrade check unloads this module, and it must stay unloaded.
export default () => {};
