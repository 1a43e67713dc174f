<template>
  <v-text-field :label="label" v-model="draft" hide-details @input="edited = true" @keydown.enter="send" @blur="send" />
</template>

<script>
// What is being typed stays in the browser. Were it the server's, each redrawn frame would put the old text back.
module.exports = {
  data() { return { draft: "", edited: false }; },
  watch: {
    text() { this.show(); },
    answers() { this.show(); },
  },
  mounted() { this.show(); },
  methods: {
    show() { if (!this.edited) this.draft = this.text; },
    send() {
      if (this.edited) this.entered(this.draft);
      this.edited = false;
    },
  },
};
</script>
