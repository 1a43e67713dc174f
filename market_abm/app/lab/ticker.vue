<template>
  <span></span>
</template>

<script>
// The browser asks for the next round once it has drawn the last one. So the server needs no thread,
// stepping cannot race with drawing or clicks, and a closed tab stops by itself.
module.exports = {
  watch: {
    frame() { this.schedule(); },
    playing() { this.schedule(); },
  },
  mounted() { this.schedule(); },
  beforeDestroy() { clearTimeout(this.timer); },
  methods: {
    schedule() {
      clearTimeout(this.timer);
      if (!this.playing) return;
      const wait = Math.max(10, (this.last || 0) + this.interval - Date.now());
      this.timer = setTimeout(() => { this.last = Date.now(); this.tick(); }, wait);
    },
  },
};
</script>
